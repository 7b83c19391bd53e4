<!DOCTYPE qgis>
<qgis styleCategories="Symbology" version="3.22.0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" classificationMin="0.09999999999999998" classificationMax="0.30000000000000004" band="1" opacity="1" alphaBand="-1">
   <minMaxOrigin>
    <limits>None</limits>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="0.09999999999999998" maximumValue="0.30000000000000004">
     <colorramp name="[source]" type="gradient">
      <Option type="Map">
       <Option name="color1" type="QString" value="224,236,244,255" />
       <Option name="color2" type="QString" value="77,0,75,255" />
       <Option name="stops" type="QString" value="0.1111;195,215,232,255:0.2222;165,193,221,255:0.3333;152,161,204,255:0.4444;144,125,186,255:0.5556;138,87,165,255:0.6667;133,46,142,255:0.7778;123,13,119,255:0.8889;100,7,97,255" />
       <Option name="discrete" type="QString" value="0" />
       <Option name="rampType" type="QString" value="gradient" />
      </Option>
     </colorramp>
     <item value="0.12" color="#e0ecf4" label="≤ 0,12" alpha="255" />
     <item value="0.14" color="#c3d7e8" label="0,12 a 0,14" alpha="255" />
     <item value="0.16" color="#a5c1dd" label="0,14 a 0,16" alpha="255" />
     <item value="0.18" color="#98a1cc" label="0,16 a 0,18" alpha="255" />
     <item value="0.2" color="#907dba" label="0,18 a 0,2" alpha="255" />
     <item value="0.22" color="#8a57a5" label="0,2 a 0,22" alpha="255" />
     <item value="0.24" color="#852e8e" label="0,22 a 0,24" alpha="255" />
     <item value="0.26" color="#7b0d77" label="0,24 a 0,26" alpha="255" />
     <item value="0.28" color="#640761" label="0,26 a 0,28" alpha="255" />
     <item value="inf" color="#4d004b" label="&gt; 0,28" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
