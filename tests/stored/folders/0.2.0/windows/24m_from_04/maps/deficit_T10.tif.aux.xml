<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Deficit of the 10-year drought, in percent below the mean</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">78.0</MDI>
   <MDI key="STATISTICS_MINIMUM">17.249778747558594</MDI>
   <MDI key="STATISTICS_MAXIMUM">38.749637603759766</MDI>
   <MDI key="STATISTICS_MEAN">27.156677979689377</MDI>
   <MDI key="STATISTICS_STDDEV">8.090062041329213</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
