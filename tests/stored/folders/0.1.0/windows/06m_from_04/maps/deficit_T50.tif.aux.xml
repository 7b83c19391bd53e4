<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Deficit of the 50-year drought, in percent below the mean</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">100.0</MDI>
   <MDI key="STATISTICS_MINIMUM">30.87379264831543</MDI>
   <MDI key="STATISTICS_MAXIMUM">70.09710693359375</MDI>
   <MDI key="STATISTICS_MEAN">49.210665702819824</MDI>
   <MDI key="STATISTICS_STDDEV">10.53869512429021</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
