<!DOCTYPE qgis>
<qgis styleCategories="Symbology" version="3.22.0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" classificationMin="1.0" classificationMax="1000.999" band="1" opacity="1" alphaBand="-1">
   <minMaxOrigin>
    <limits>None</limits>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="1.0" maximumValue="1000.999">
     <colorramp name="[source]" type="gradient">
      <Option type="Map">
       <Option name="color1" type="QString" value="59,15,112,255" />
       <Option name="color2" type="QString" value="227,232,236,255" />
       <Option name="stops" type="QString" value="0.1000;95,27,120,255:0.2000;131,38,127,255:0.3000;167,52,121,255:0.4000;204,66,110,255:0.5000;229,92,105,255:0.6000;243,130,107,255:0.7000;254,168,117,255:0.8000;253,204,147,255:0.9000;252,240,178,255" />
       <Option name="discrete" type="QString" value="0" />
       <Option name="rampType" type="QString" value="gradient" />
      </Option>
     </colorramp>
     <item value="2.0" color="#3b0f70" label="≤ 2" alpha="255" />
     <item value="3.0" color="#5f1b78" label="2 a 3" alpha="255" />
     <item value="5.0" color="#83267f" label="3 a 5" alpha="255" />
     <item value="10.0" color="#a73479" label="5 a 10" alpha="255" />
     <item value="15.0" color="#cc426e" label="10 a 15" alpha="255" />
     <item value="20.0" color="#e55c69" label="15 a 20" alpha="255" />
     <item value="50.0" color="#f3826b" label="20 a 50" alpha="255" />
     <item value="100.0" color="#fea875" label="50 a 100" alpha="255" />
     <item value="500.0" color="#fdcc93" label="100 a 500" alpha="255" />
     <item value="999.999" color="#fcf0b2" label="500 a 1000" alpha="255" />
     <item value="inf" color="#e3e8ec" label="1000 o más" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
