<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Deficit of the 50-year drought, in percent below the mean</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">100.0</MDI>
   <MDI key="STATISTICS_MINIMUM">39.3226203918457</MDI>
   <MDI key="STATISTICS_MAXIMUM">83.4258804321289</MDI>
   <MDI key="STATISTICS_MEAN">65.81857137680053</MDI>
   <MDI key="STATISTICS_STDDEV">11.203760324054569</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
