<!DOCTYPE qgis>
<qgis styleCategories="Symbology" version="3.22.0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" classificationMin="100.0" classificationMax="900.0" band="1" opacity="1" alphaBand="-1">
   <minMaxOrigin>
    <limits>None</limits>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="100.0" maximumValue="900.0">
     <colorramp name="[source]" type="gradient">
      <Option type="Map">
       <Option name="color1" type="QString" value="255,255,217,255" />
       <Option name="color2" type="QString" value="8,29,88,255" />
       <Option name="stops" type="QString" value="0.1429;223,242,196,255:0.2857;180,226,182,255:0.4286;103,197,191,255:0.5714;56,157,188,255:0.7143;38,107,172,255:0.8571;23,66,134,255" />
       <Option name="discrete" type="QString" value="0" />
       <Option name="rampType" type="QString" value="gradient" />
      </Option>
     </colorramp>
     <item value="200.0" color="#ffffd9" label="≤ 200" alpha="255" />
     <item value="300.0" color="#dff2c4" label="200 a 300" alpha="255" />
     <item value="400.0" color="#b4e2b6" label="300 a 400" alpha="255" />
     <item value="500.0" color="#67c5bf" label="400 a 500" alpha="255" />
     <item value="600.0" color="#389dbc" label="500 a 600" alpha="255" />
     <item value="700.0" color="#266bac" label="600 a 700" alpha="255" />
     <item value="800.0" color="#174286" label="700 a 800" alpha="255" />
     <item value="inf" color="#081d58" label="&gt; 800" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
