<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Mean annual precipitation</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">100.0</MDI>
   <MDI key="STATISTICS_MINIMUM">321.0260009765625</MDI>
   <MDI key="STATISTICS_MAXIMUM">1354.7769775390625</MDI>
   <MDI key="STATISTICS_MEAN">762.636717054579</MDI>
   <MDI key="STATISTICS_STDDEV">318.17573842525763</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
