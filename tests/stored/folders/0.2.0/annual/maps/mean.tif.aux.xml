<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Mean annual precipitation, adjusted to the gauges</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">100.0</MDI>
   <MDI key="STATISTICS_MINIMUM">192.62828063964844</MDI>
   <MDI key="STATISTICS_MAXIMUM">1122.9837646484375</MDI>
   <MDI key="STATISTICS_MEAN">556.2000131607056</MDI>
   <MDI key="STATISTICS_STDDEV">234.07771618083595</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
