<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Deficit of the 50-year drought, in percent below the mean (mean 20% lower)</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">100.0</MDI>
   <MDI key="STATISTICS_MINIMUM">61.63064956665039</MDI>
   <MDI key="STATISTICS_MAXIMUM">80.94737243652344</MDI>
   <MDI key="STATISTICS_MEAN">73.40382118225098</MDI>
   <MDI key="STATISTICS_STDDEV">5.929585033225175</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
