<?xml version="1.0" encoding="UTF-8"?>
<description xmlns="http://openoffice.org/extensions/description/2006">
  <identifier value="org.qxl.calc"/>
  <version value="@VERSION@"/>
  <display-name><name lang="en">qxl: experience mortality tables</name></display-name>
</description>
