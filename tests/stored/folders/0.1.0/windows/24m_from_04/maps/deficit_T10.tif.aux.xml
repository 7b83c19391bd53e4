<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Deficit of the 10-year drought, in percent below the mean</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">100.0</MDI>
   <MDI key="STATISTICS_MINIMUM">9.941058158874512</MDI>
   <MDI key="STATISTICS_MAXIMUM">41.80674362182617</MDI>
   <MDI key="STATISTICS_MEAN">27.023162100050186</MDI>
   <MDI key="STATISTICS_STDDEV">9.36300916199955</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
