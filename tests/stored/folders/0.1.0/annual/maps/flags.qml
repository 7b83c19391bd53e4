<!DOCTYPE qgis>
<qgis styleCategories="Symbology" version="3.22.0">
 <pipe>
  <rasterrenderer type="paletted" band="1" opacity="1" alphaBand="-1">
   <colorPalette>
    <paletteEntry value="0" color="#f0f0f0" label="Sin observaciones" alpha="255" />
    <paletteEntry value="1" color="#e69f00" label="Media o altitud fuera del rango de las estaciones" alpha="255" />
    <paletteEntry value="2" color="#56b4e9" label="Lejos de toda estación" alpha="255" />
    <paletteEntry value="3" color="#56b4e9" label="Media o altitud fuera del rango de las estaciones; lejos de toda estación" alpha="255" />
   </colorPalette>
  </rasterrenderer>
 </pipe>
</qgis>
