<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Deficit of the 50-year drought, in percent below the mean</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">100.0</MDI>
   <MDI key="STATISTICS_MINIMUM">13.993133544921875</MDI>
   <MDI key="STATISTICS_MAXIMUM">70.7669906616211</MDI>
   <MDI key="STATISTICS_MEAN">45.97853109571669</MDI>
   <MDI key="STATISTICS_STDDEV">16.166778314477625</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
