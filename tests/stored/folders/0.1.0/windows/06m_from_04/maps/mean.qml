<!DOCTYPE qgis>
<qgis styleCategories="Symbology" version="3.22.0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" classificationMin="200.0" classificationMax="800.0" band="1" opacity="1" alphaBand="-1">
   <minMaxOrigin>
    <limits>None</limits>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="200.0" maximumValue="800.0">
     <colorramp name="[source]" type="gradient">
      <Option type="Map">
       <Option name="color1" type="QString" value="255,255,217,255" />
       <Option name="color2" type="QString" value="8,29,88,255" />
       <Option name="stops" type="QString" value="0.0909;235,247,204,255:0.1818;214,239,190,255:0.2727;187,228,181,255:0.3636;138,210,187,255:0.4545;89,191,193,255:0.5455;59,166,191,255:0.6364;48,134,181,255:0.7273;37,102,171,255:0.8182;27,76,146,255:0.9091;17,53,117,255" />
       <Option name="discrete" type="QString" value="0" />
       <Option name="rampType" type="QString" value="gradient" />
      </Option>
     </colorramp>
     <item value="250.0" color="#ffffd9" label="≤ 250" alpha="255" />
     <item value="300.0" color="#ebf7cc" label="250 to 300" alpha="255" />
     <item value="350.0" color="#d6efbe" label="300 to 350" alpha="255" />
     <item value="400.0" color="#bbe4b5" label="350 to 400" alpha="255" />
     <item value="450.0" color="#8ad2bb" label="400 to 450" alpha="255" />
     <item value="500.0" color="#59bfc1" label="450 to 500" alpha="255" />
     <item value="550.0" color="#3ba6bf" label="500 to 550" alpha="255" />
     <item value="600.0" color="#3086b5" label="550 to 600" alpha="255" />
     <item value="650.0" color="#2566ab" label="600 to 650" alpha="255" />
     <item value="700.0" color="#1b4c92" label="650 to 700" alpha="255" />
     <item value="750.0" color="#113575" label="700 to 750" alpha="255" />
     <item value="inf" color="#081d58" label="&gt; 750" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
