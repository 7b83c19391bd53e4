<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Deficit of the 10-year drought, in percent below the mean</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">78.0</MDI>
   <MDI key="STATISTICS_MINIMUM">31.518836975097656</MDI>
   <MDI key="STATISTICS_MAXIMUM">47.716209411621094</MDI>
   <MDI key="STATISTICS_MEAN">39.619209485176285</MDI>
   <MDI key="STATISTICS_STDDEV">6.144974031621589</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
