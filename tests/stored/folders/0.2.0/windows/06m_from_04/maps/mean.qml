<!DOCTYPE qgis>
<qgis styleCategories="Symbology" version="3.22.0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" classificationMin="100.0" classificationMax="1000.0" band="1" opacity="1" alphaBand="-1">
   <minMaxOrigin>
    <limits>None</limits>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="100.0" maximumValue="1000.0">
     <colorramp name="[source]" type="gradient">
      <Option type="Map">
       <Option name="color1" type="QString" value="255,255,217,255" />
       <Option name="color2" type="QString" value="8,29,88,255" />
       <Option name="stops" type="QString" value="0.1250;227,244,198,255:0.2500;199,233,180,255:0.3750;132,208,188,255:0.5000;65,182,196,255:0.6250;50,138,182,255:0.7500;34,94,168,255:0.8750;21,62,128,255" />
       <Option name="discrete" type="QString" value="0" />
       <Option name="rampType" type="QString" value="gradient" />
      </Option>
     </colorramp>
     <item value="200.0" color="#ffffd9" label="≤ 200" alpha="255" />
     <item value="300.0" color="#e3f4c6" label="200 to 300" alpha="255" />
     <item value="400.0" color="#c7e9b4" label="300 to 400" alpha="255" />
     <item value="500.0" color="#84d0bc" label="400 to 500" alpha="255" />
     <item value="600.0" color="#41b6c4" label="500 to 600" alpha="255" />
     <item value="700.0" color="#328ab6" label="600 to 700" alpha="255" />
     <item value="800.0" color="#225ea8" label="700 to 800" alpha="255" />
     <item value="900.0" color="#153e80" label="800 to 900" alpha="255" />
     <item value="inf" color="#081d58" label="&gt; 900" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
