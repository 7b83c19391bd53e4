<PAMDataset>
 <PAMRasterBand band="1">
  <Description>Deficit of the 10-year drought, in percent below the mean (mean 20% lower)</Description>
  <Metadata>
   <MDI key="STATISTICS_VALID_PERCENT">100.0</MDI>
   <MDI key="STATISTICS_MINIMUM">42.69319152832031</MDI>
   <MDI key="STATISTICS_MAXIMUM">59.31129455566406</MDI>
   <MDI key="STATISTICS_MEAN">52.514083337783816</MDI>
   <MDI key="STATISTICS_STDDEV">5.264400995774411</MDI>
  </Metadata>
 </PAMRasterBand>
</PAMDataset>
