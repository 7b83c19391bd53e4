<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Deficit of the 50-year drought, in percent below the mean</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">78.0</MDI>
   <MDI key="STATISTICS_MINIMUM">35.55210876464844</MDI>
   <MDI key="STATISTICS_MAXIMUM">64.9671401977539</MDI>
   <MDI key="STATISTICS_MEAN">49.507560045291214</MDI>
   <MDI key="STATISTICS_STDDEV">10.744986251171083</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
