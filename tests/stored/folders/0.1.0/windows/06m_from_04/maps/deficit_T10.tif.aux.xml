<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Deficit of the 10-year drought, in percent below the mean</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">100.0</MDI>
   <MDI key="STATISTICS_MINIMUM">26.40298843383789</MDI>
   <MDI key="STATISTICS_MAXIMUM">55.01352310180664</MDI>
   <MDI key="STATISTICS_MEAN">39.72827773623996</MDI>
   <MDI key="STATISTICS_STDDEV">8.210696035725933</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
