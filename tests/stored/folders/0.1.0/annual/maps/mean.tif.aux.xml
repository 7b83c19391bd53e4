<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Mean annual precipitation</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">100.0</MDI>
   <MDI key="STATISTICS_MINIMUM">170.68577575683594</MDI>
   <MDI key="STATISTICS_MAXIMUM">879.15625</MDI>
   <MDI key="STATISTICS_MEAN">428.44003047943113</MDI>
   <MDI key="STATISTICS_STDDEV">188.89794799295328</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
