<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Return period of 60% of normal or less (a 40% deficit); 1000 means that or more</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">100.0</MDI>
   <MDI key="STATISTICS_MINIMUM">4.0959248542785645</MDI>
   <MDI key="STATISTICS_MAXIMUM">59.39842987060547</MDI>
   <MDI key="STATISTICS_MEAN">8.79433395266533</MDI>
   <MDI key="STATISTICS_STDDEV">8.466519236136175</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
