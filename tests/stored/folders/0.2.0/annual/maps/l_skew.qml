<!DOCTYPE qgis>
<qgis styleCategories="Symbology" version="3.22.0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" classificationMin="-0.12000000000000001" classificationMax="0.04000000000000001" band="1" opacity="1" alphaBand="-1">
   <minMaxOrigin>
    <limits>None</limits>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="-0.12000000000000001" maximumValue="0.04000000000000001">
     <colorramp name="[source]" type="gradient">
      <Option type="Map">
       <Option name="color1" type="QString" value="224,236,244,255" />
       <Option name="color2" type="QString" value="77,0,75,255" />
       <Option name="stops" type="QString" value="0.1429;186,209,229,255:0.2857;155,176,212,255:0.4286;145,130,189,255:0.5714;137,81,162,255:0.7143;131,28,132,255:0.8571;107,9,103,255" />
       <Option name="discrete" type="QString" value="0" />
       <Option name="rampType" type="QString" value="gradient" />
      </Option>
     </colorramp>
     <item value="-0.1" color="#e0ecf4" label="≤ -0,1" alpha="255" />
     <item value="-0.08" color="#bad1e5" label="-0,1 a -0,08" alpha="255" />
     <item value="-0.06" color="#9bb0d4" label="-0,08 a -0,06" alpha="255" />
     <item value="-0.04" color="#9182bd" label="-0,06 a -0,04" alpha="255" />
     <item value="-0.02" color="#8951a2" label="-0,04 a -0,02" alpha="255" />
     <item value="0.0" color="#831c84" label="-0,02 a 0" alpha="255" />
     <item value="0.02" color="#6b0967" label="0 a 0,02" alpha="255" />
     <item value="inf" color="#4d004b" label="&gt; 0,02" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
