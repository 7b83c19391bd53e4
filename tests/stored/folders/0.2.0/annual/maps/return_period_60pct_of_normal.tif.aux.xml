<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Return period of 60% of normal or less (a 40% deficit); 1000 means that or more</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">100.0</MDI>
   <MDI key="STATISTICS_MINIMUM">6.589029312133789</MDI>
   <MDI key="STATISTICS_MAXIMUM">21.4595890045166</MDI>
   <MDI key="STATISTICS_MEAN">10.721001493930817</MDI>
   <MDI key="STATISTICS_STDDEV">4.031840787864237</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
