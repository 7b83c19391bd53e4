<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Mean 6-month precipitation</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">78.0</MDI>
   <MDI key="STATISTICS_MINIMUM">141.69241333007812</MDI>
   <MDI key="STATISTICS_MAXIMUM">917.8662719726562</MDI>
   <MDI key="STATISTICS_MEAN">432.9619347988031</MDI>
   <MDI key="STATISTICS_STDDEV">217.19379556512126</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
