<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Mean 24-month precipitation</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">78.0</MDI>
   <MDI key="STATISTICS_MINIMUM">463.413330078125</MDI>
   <MDI key="STATISTICS_MAXIMUM">3238.620849609375</MDI>
   <MDI key="STATISTICS_MEAN">1461.599637545072</MDI>
   <MDI key="STATISTICS_STDDEV">801.6684927182882</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
