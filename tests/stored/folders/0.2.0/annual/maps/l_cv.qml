<!DOCTYPE qgis>
<qgis styleCategories="Symbology" version="3.22.0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" classificationMin="0.11893739551305771" classificationMax="0.22" band="1" opacity="1" alphaBand="-1">
   <minMaxOrigin>
    <limits>None</limits>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="0.11893739551305771" maximumValue="0.22">
     <colorramp name="[source]" type="gradient">
      <Option type="Map">
       <Option name="color1" type="QString" value="224,236,244,255" />
       <Option name="color2" type="QString" value="77,0,75,255" />
       <Option name="stops" type="QString" value="0.1111;195,215,232,255:0.2222;165,193,221,255:0.3333;152,161,204,255:0.4444;144,125,186,255:0.5556;138,87,165,255:0.6667;133,46,142,255:0.7778;123,13,119,255:0.8889;100,7,97,255" />
       <Option name="discrete" type="QString" value="0" />
       <Option name="rampType" type="QString" value="gradient" />
      </Option>
     </colorramp>
     <item value="0.13" color="#e0ecf4" label="≤ 0,13" alpha="255" />
     <item value="0.14" color="#c3d7e8" label="0,13 a 0,14" alpha="255" />
     <item value="0.15" color="#a5c1dd" label="0,14 a 0,15" alpha="255" />
     <item value="0.16" color="#98a1cc" label="0,15 a 0,16" alpha="255" />
     <item value="0.17" color="#907dba" label="0,16 a 0,17" alpha="255" />
     <item value="0.18" color="#8a57a5" label="0,17 a 0,18" alpha="255" />
     <item value="0.19" color="#852e8e" label="0,18 a 0,19" alpha="255" />
     <item value="0.2" color="#7b0d77" label="0,19 a 0,2" alpha="255" />
     <item value="0.21" color="#640761" label="0,2 a 0,21" alpha="255" />
     <item value="inf" color="#4d004b" label="&gt; 0,21" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
