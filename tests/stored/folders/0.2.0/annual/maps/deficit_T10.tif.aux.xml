<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Deficit of the 10-year drought, in percent below the mean</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">100.0</MDI>
   <MDI key="STATISTICS_MINIMUM">28.36648941040039</MDI>
   <MDI key="STATISTICS_MAXIMUM">49.13911819458008</MDI>
   <MDI key="STATISTICS_MEAN">40.64260423183441</MDI>
   <MDI key="STATISTICS_STDDEV">6.580501353205786</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
