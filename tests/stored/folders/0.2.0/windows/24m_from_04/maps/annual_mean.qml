<!DOCTYPE qgis>
<qgis styleCategories="Symbology" version="3.22.0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" classificationMin="200.0" classificationMax="1619.3104248046875" band="1" opacity="1" alphaBand="-1">
   <minMaxOrigin>
    <limits>None</limits>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="200.0" maximumValue="1619.3104248046875">
     <colorramp name="[source]" type="gradient">
      <Option type="Map">
       <Option name="color1" type="QString" value="255,255,217,255" />
       <Option name="color2" type="QString" value="8,29,88,255" />
       <Option name="stops" type="QString" value="0.1667;218,240,192,255:0.3333;154,216,185,255:0.5000;65,182,196,255:0.6667;44,123,177,255:0.8333;25,72,141,255" />
       <Option name="discrete" type="QString" value="0" />
       <Option name="rampType" type="QString" value="gradient" />
      </Option>
     </colorramp>
     <item value="400.0" color="#ffffd9" label="≤ 400" alpha="255" />
     <item value="600.0" color="#daf0c0" label="400 to 600" alpha="255" />
     <item value="800.0" color="#9ad8b9" label="600 to 800" alpha="255" />
     <item value="1000.0" color="#41b6c4" label="800 to 1000" alpha="255" />
     <item value="1200.0" color="#2c7bb1" label="1000 to 1200" alpha="255" />
     <item value="1400.0" color="#19488d" label="1200 to 1400" alpha="255" />
     <item value="inf" color="#081d58" label="&gt; 1400" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
