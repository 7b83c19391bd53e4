<!DOCTYPE qgis>
<qgis styleCategories="Symbology" version="3.22.0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" classificationMin="-0.15" classificationMax="0.15" band="1" opacity="1" alphaBand="-1">
   <minMaxOrigin>
    <limits>None</limits>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="-0.15" maximumValue="0.15">
     <colorramp name="[source]" type="gradient">
      <Option type="Map">
       <Option name="color1" type="QString" value="224,236,244,255" />
       <Option name="color2" type="QString" value="77,0,75,255" />
       <Option name="stops" type="QString" value="0.0909;200,219,235,255:0.1818;176,201,225,255:0.2727;156,181,214,255:0.3636;150,151,199,255:0.4545;143,122,184,255:0.5455;138,90,167,255:0.6364;134,57,148,255:0.7273;130,23,129,255:0.8182;115,11,111,255:0.9091;96,5,93,255" />
       <Option name="discrete" type="QString" value="0" />
       <Option name="rampType" type="QString" value="gradient" />
      </Option>
     </colorramp>
     <item value="-0.125" color="#e0ecf4" label="≤ -0,125" alpha="255" />
     <item value="-0.1" color="#c8dbeb" label="-0,125 a -0,1" alpha="255" />
     <item value="-0.075" color="#b0c9e1" label="-0,1 a -0,075" alpha="255" />
     <item value="-0.05" color="#9cb5d6" label="-0,075 a -0,05" alpha="255" />
     <item value="-0.025" color="#9697c7" label="-0,05 a -0,025" alpha="255" />
     <item value="0.0" color="#8f7ab8" label="-0,025 a 0" alpha="255" />
     <item value="0.025" color="#8a5aa7" label="0 a 0,025" alpha="255" />
     <item value="0.05" color="#863994" label="0,025 a 0,05" alpha="255" />
     <item value="0.075" color="#821781" label="0,05 a 0,075" alpha="255" />
     <item value="0.1" color="#730b6f" label="0,075 a 0,1" alpha="255" />
     <item value="0.125" color="#60055d" label="0,1 a 0,125" alpha="255" />
     <item value="inf" color="#4d004b" label="&gt; 0,125" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
