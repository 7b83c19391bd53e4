<!DOCTYPE qgis>
<qgis styleCategories="Symbology" version="3.22.0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" classificationMin="42.0" classificationMax="60.0" band="1" opacity="1" alphaBand="-1">
   <minMaxOrigin>
    <limits>None</limits>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="42.0" maximumValue="60.0">
     <colorramp name="[source]" type="gradient">
      <Option type="Map">
       <Option name="color1" type="QString" value="255,255,204,255" />
       <Option name="color2" type="QString" value="128,0,38,255" />
       <Option name="stops" type="QString" value="0.1250;254,236,161,255:0.2500;254,217,118,255:0.3750;254,179,89,255:0.5000;253,141,60,255:0.6250;240,84,44,255:0.7500;227,26,28,255:0.8750;178,13,33,255" />
       <Option name="discrete" type="QString" value="0" />
       <Option name="rampType" type="QString" value="gradient" />
      </Option>
     </colorramp>
     <item value="44.0" color="#ffffcc" label="≤ 44" alpha="255" />
     <item value="46.0" color="#feeca1" label="44 to 46" alpha="255" />
     <item value="48.0" color="#fed976" label="46 to 48" alpha="255" />
     <item value="50.0" color="#feb359" label="48 to 50" alpha="255" />
     <item value="52.0" color="#fd8d3c" label="50 to 52" alpha="255" />
     <item value="54.0" color="#f0542c" label="52 to 54" alpha="255" />
     <item value="56.0" color="#e31a1c" label="54 to 56" alpha="255" />
     <item value="58.0" color="#b20d21" label="56 to 58" alpha="255" />
     <item value="inf" color="#800026" label="&gt; 58" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
