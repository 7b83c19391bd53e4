<!DOCTYPE qgis>
<qgis styleCategories="Symbology" version="3.22.0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" classificationMin="300.0" classificationMax="1400.0" band="1" opacity="1" alphaBand="-1">
   <minMaxOrigin>
    <limits>None</limits>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="300.0" maximumValue="1400.0">
     <colorramp name="[source]" type="gradient">
      <Option type="Map">
       <Option name="color1" type="QString" value="255,255,217,255" />
       <Option name="color2" type="QString" value="8,29,88,255" />
       <Option name="stops" type="QString" value="0.1000;233,246,202,255:0.2000;210,237,187,255:0.3000;172,223,183,255:0.4000;119,202,190,255:0.5000;65,182,196,255:0.6000;53,147,185,255:0.7000;40,112,174,255:0.8000;29,81,152,255:0.9000;18,55,120,255" />
       <Option name="discrete" type="QString" value="0" />
       <Option name="rampType" type="QString" value="gradient" />
      </Option>
     </colorramp>
     <item value="400.0" color="#ffffd9" label="≤ 400" alpha="255" />
     <item value="500.0" color="#e9f6ca" label="400 to 500" alpha="255" />
     <item value="600.0" color="#d2edbb" label="500 to 600" alpha="255" />
     <item value="700.0" color="#acdfb7" label="600 to 700" alpha="255" />
     <item value="800.0" color="#77cabe" label="700 to 800" alpha="255" />
     <item value="900.0" color="#41b6c4" label="800 to 900" alpha="255" />
     <item value="1000.0" color="#3593b9" label="900 to 1000" alpha="255" />
     <item value="1100.0" color="#2870ae" label="1000 to 1100" alpha="255" />
     <item value="1200.0" color="#1d5198" label="1100 to 1200" alpha="255" />
     <item value="1300.0" color="#123778" label="1200 to 1300" alpha="255" />
     <item value="inf" color="#081d58" label="&gt; 1300" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
