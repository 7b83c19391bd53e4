<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Deficit of the 10-year drought, in percent below the mean</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">100.0</MDI>
   <MDI key="STATISTICS_MINIMUM">28.693008422851562</MDI>
   <MDI key="STATISTICS_MAXIMUM">63.3716926574707</MDI>
   <MDI key="STATISTICS_MEAN">48.98564603328705</MDI>
   <MDI key="STATISTICS_STDDEV">9.512786499204735</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
