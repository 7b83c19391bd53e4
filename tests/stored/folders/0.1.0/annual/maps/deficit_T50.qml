<!DOCTYPE qgis>
<qgis styleCategories="Symbology" version="3.22.0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" classificationMin="0.0" classificationMax="100.0" band="1" opacity="1" alphaBand="-1">
   <minMaxOrigin>
    <limits>None</limits>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="0.0" maximumValue="100.0">
     <colorramp name="[source]" type="gradient">
      <Option type="Map">
       <Option name="color1" type="QString" value="255,255,204,255" />
       <Option name="color2" type="QString" value="61,0,19,255" />
       <Option name="stops" type="QString" value="0.1111;254,234,156,255:0.2222;254,209,112,255:0.3333;253,166,79,255:0.4444;247,115,53,255:0.5556;233,52,35,255:0.6667;194,17,31,255:0.7778;139,3,37,255:0.8889;98,0,30,255" />
       <Option name="discrete" type="QString" value="0" />
       <Option name="rampType" type="QString" value="gradient" />
      </Option>
     </colorramp>
     <item value="10.0" color="#ffffcc" label="≤ 10" alpha="255" />
     <item value="20.0" color="#feea9c" label="10 a 20" alpha="255" />
     <item value="30.0" color="#fed170" label="20 a 30" alpha="255" />
     <item value="40.0" color="#fda64f" label="30 a 40" alpha="255" />
     <item value="50.0" color="#f77335" label="40 a 50" alpha="255" />
     <item value="60.0" color="#e93423" label="50 a 60" alpha="255" />
     <item value="70.0" color="#c2111f" label="60 a 70" alpha="255" />
     <item value="80.0" color="#8b0325" label="70 a 80" alpha="255" />
     <item value="90.0" color="#62001e" label="80 a 90" alpha="255" />
     <item value="inf" color="#3d0013" label="&gt; 90" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
