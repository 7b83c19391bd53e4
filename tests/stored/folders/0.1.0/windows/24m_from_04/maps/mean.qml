<!DOCTYPE qgis>
<qgis styleCategories="Symbology" version="3.22.0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" classificationMin="500.0" classificationMax="2750.0" band="1" opacity="1" alphaBand="-1">
   <minMaxOrigin>
    <limits>None</limits>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="500.0" maximumValue="2750.0">
     <colorramp name="[source]" type="gradient">
      <Option type="Map">
       <Option name="color1" type="QString" value="255,255,217,255" />
       <Option name="color2" type="QString" value="8,29,88,255" />
       <Option name="stops" type="QString" value="0.1250;227,244,198,255:0.2500;199,233,180,255:0.3750;132,208,188,255:0.5000;65,182,196,255:0.6250;50,138,182,255:0.7500;34,94,168,255:0.8750;21,62,128,255" />
       <Option name="discrete" type="QString" value="0" />
       <Option name="rampType" type="QString" value="gradient" />
      </Option>
     </colorramp>
     <item value="750.0" color="#ffffd9" label="≤ 750" alpha="255" />
     <item value="1000.0" color="#e3f4c6" label="750 to 1000" alpha="255" />
     <item value="1250.0" color="#c7e9b4" label="1000 to 1250" alpha="255" />
     <item value="1500.0" color="#84d0bc" label="1250 to 1500" alpha="255" />
     <item value="1750.0" color="#41b6c4" label="1500 to 1750" alpha="255" />
     <item value="2000.0" color="#328ab6" label="1750 to 2000" alpha="255" />
     <item value="2250.0" color="#225ea8" label="2000 to 2250" alpha="255" />
     <item value="2500.0" color="#153e80" label="2250 to 2500" alpha="255" />
     <item value="inf" color="#081d58" label="&gt; 2500" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
