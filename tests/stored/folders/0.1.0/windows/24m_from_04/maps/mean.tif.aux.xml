<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Mean 24-month precipitation</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">100.0</MDI>
   <MDI key="STATISTICS_MINIMUM">642.052001953125</MDI>
   <MDI key="STATISTICS_MAXIMUM">2709.553955078125</MDI>
   <MDI key="STATISTICS_MEAN">1525.273434109158</MDI>
   <MDI key="STATISTICS_STDDEV">636.3514768505153</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
