<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Deficit of the 50-year drought, in percent below the mean</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">100.0</MDI>
   <MDI key="STATISTICS_MINIMUM">52.03831100463867</MDI>
   <MDI key="STATISTICS_MAXIMUM">76.18421173095703</MDI>
   <MDI key="STATISTICS_MEAN">66.75477614402772</MDI>
   <MDI key="STATISTICS_STDDEV">7.41198081714213</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
