<!DOCTYPE qgis>
<qgis styleCategories="Symbology" version="3.22.0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" classificationMin="6.0" classificationMax="22.0" band="1" opacity="1" alphaBand="-1">
   <minMaxOrigin>
    <limits>None</limits>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="6.0" maximumValue="22.0">
     <colorramp name="[source]" type="gradient">
      <Option type="Map">
       <Option name="color1" type="QString" value="59,15,112,255" />
       <Option name="color2" type="QString" value="252,240,178,255" />
       <Option name="stops" type="QString" value="0.1429;105,30,122,255:0.2857;152,46,125,255:0.4286;199,64,111,255:0.5714;231,98,105,255:0.7143;249,147,108,255:0.8571;253,194,139,255" />
       <Option name="discrete" type="QString" value="0" />
       <Option name="rampType" type="QString" value="gradient" />
      </Option>
     </colorramp>
     <item value="8.0" color="#3b0f70" label="≤ 8" alpha="255" />
     <item value="10.0" color="#691e7a" label="8 a 10" alpha="255" />
     <item value="12.0" color="#982e7d" label="10 a 12" alpha="255" />
     <item value="14.0" color="#c7406f" label="12 a 14" alpha="255" />
     <item value="16.0" color="#e76269" label="14 a 16" alpha="255" />
     <item value="18.0" color="#f9936c" label="16 a 18" alpha="255" />
     <item value="20.0" color="#fdc28b" label="18 a 20" alpha="255" />
     <item value="inf" color="#fcf0b2" label="&gt; 20" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
