<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Deficit of the 50-year drought, in percent below the mean</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">78.0</MDI>
   <MDI key="STATISTICS_MINIMUM">45.30451965332031</MDI>
   <MDI key="STATISTICS_MAXIMUM">61.19940185546875</MDI>
   <MDI key="STATISTICS_MEAN">53.532193795228615</MDI>
   <MDI key="STATISTICS_STDDEV">5.391969078587528</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
