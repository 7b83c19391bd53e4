<!DOCTYPE qgis>
<qgis styleCategories="Symbology" version="3.22.0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" classificationMin="100.0" classificationMax="1122.9837646484375" band="1" opacity="1" alphaBand="-1">
   <minMaxOrigin>
    <limits>None</limits>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="100.0" maximumValue="1122.9837646484375">
     <colorramp name="[source]" type="gradient">
      <Option type="Map">
       <Option name="color1" type="QString" value="255,255,217,255" />
       <Option name="color2" type="QString" value="8,29,88,255" />
       <Option name="stops" type="QString" value="0.1111;230,245,201,255:0.2222;205,235,184,255:0.3333;154,216,185,255:0.4444;95,193,192,255:0.5556;58,162,190,255:0.6667;44,123,177,255:0.7778;31,87,159,255:0.8889;20,58,124,255" />
       <Option name="discrete" type="QString" value="0" />
       <Option name="rampType" type="QString" value="gradient" />
      </Option>
     </colorramp>
     <item value="200.0" color="#ffffd9" label="≤ 200" alpha="255" />
     <item value="300.0" color="#e6f5c9" label="200 to 300" alpha="255" />
     <item value="400.0" color="#cdebb8" label="300 to 400" alpha="255" />
     <item value="500.0" color="#9ad8b9" label="400 to 500" alpha="255" />
     <item value="600.0" color="#5fc1c0" label="500 to 600" alpha="255" />
     <item value="700.0" color="#3aa2be" label="600 to 700" alpha="255" />
     <item value="800.0" color="#2c7bb1" label="700 to 800" alpha="255" />
     <item value="900.0" color="#1f579f" label="800 to 900" alpha="255" />
     <item value="1000.0" color="#143a7c" label="900 to 1000" alpha="255" />
     <item value="inf" color="#081d58" label="&gt; 1000" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
