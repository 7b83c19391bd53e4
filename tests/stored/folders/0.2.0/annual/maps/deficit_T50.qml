<!DOCTYPE qgis>
<qgis styleCategories="Symbology" version="3.22.0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" classificationMin="50.0" classificationMax="80.0" band="1" opacity="1" alphaBand="-1">
   <minMaxOrigin>
    <limits>None</limits>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="50.0" maximumValue="80.0">
     <colorramp name="[source]" type="gradient">
      <Option type="Map">
       <Option name="color1" type="QString" value="255,255,204,255" />
       <Option name="color2" type="QString" value="128,0,38,255" />
       <Option name="stops" type="QString" value="0.2000;254,225,135,255:0.4000;253,171,83,255:0.6000;243,95,47,255:0.8000;207,21,30,255" />
       <Option name="discrete" type="QString" value="0" />
       <Option name="rampType" type="QString" value="gradient" />
      </Option>
     </colorramp>
     <item value="55.0" color="#ffffcc" label="≤ 55" alpha="255" />
     <item value="60.0" color="#fee187" label="55 a 60" alpha="255" />
     <item value="65.0" color="#fdab53" label="60 a 65" alpha="255" />
     <item value="70.0" color="#f35f2f" label="65 a 70" alpha="255" />
     <item value="75.0" color="#cf151e" label="70 a 75" alpha="255" />
     <item value="inf" color="#800026" label="&gt; 75" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
