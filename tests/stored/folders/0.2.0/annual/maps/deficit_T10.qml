<!DOCTYPE qgis>
<qgis styleCategories="Symbology" version="3.22.0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" classificationMin="25.0" classificationMax="50.0" band="1" opacity="1" alphaBand="-1">
   <minMaxOrigin>
    <limits>None</limits>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="25.0" maximumValue="50.0">
     <colorramp name="[source]" type="gradient">
      <Option type="Map">
       <Option name="color1" type="QString" value="255,255,204,255" />
       <Option name="color2" type="QString" value="128,0,38,255" />
       <Option name="stops" type="QString" value="0.2500;254,217,118,255:0.5000;253,141,60,255:0.7500;227,26,28,255" />
       <Option name="discrete" type="QString" value="0" />
       <Option name="rampType" type="QString" value="gradient" />
      </Option>
     </colorramp>
     <item value="30.0" color="#ffffcc" label="≤ 30" alpha="255" />
     <item value="35.0" color="#fed976" label="30 a 35" alpha="255" />
     <item value="40.0" color="#fd8d3c" label="35 a 40" alpha="255" />
     <item value="45.0" color="#e31a1c" label="40 a 45" alpha="255" />
     <item value="inf" color="#800026" label="&gt; 45" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
