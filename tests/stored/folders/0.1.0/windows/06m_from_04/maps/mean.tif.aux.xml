<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Mean 6-month precipitation</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">100.0</MDI>
   <MDI key="STATISTICS_MINIMUM">201.95901489257812</MDI>
   <MDI key="STATISTICS_MAXIMUM">768.4714965820312</MDI>
   <MDI key="STATISTICS_MEAN">458.10843234592016</MDI>
   <MDI key="STATISTICS_STDDEV">165.54313060249368</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
