<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Mean annual precipitation</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">78.0</MDI>
   <MDI key="STATISTICS_MINIMUM">231.7066650390625</MDI>
   <MDI key="STATISTICS_MAXIMUM">1619.3104248046875</MDI>
   <MDI key="STATISTICS_MEAN">730.799818772536</MDI>
   <MDI key="STATISTICS_STDDEV">400.8342463591441</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
