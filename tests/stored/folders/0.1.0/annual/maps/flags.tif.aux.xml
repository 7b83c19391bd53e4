<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Reasons for doubt, summed</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">100.0</MDI>
   <MDI key="STATISTICS_MINIMUM">0.0</MDI>
   <MDI key="STATISTICS_MAXIMUM">3.0</MDI>
   <MDI key="STATISTICS_MEAN">1.3</MDI>
   <MDI key="STATISTICS_STDDEV">1.1554220008291345</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
