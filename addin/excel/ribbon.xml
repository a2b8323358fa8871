<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<customUI xmlns="http://schemas.microsoft.com/office/2009/07/customui">
  <ribbon>
    <tabs>
      <tab id="qxlTab" label="qxl">
        <group id="qxlStudy" label="Study">
          <button id="qxlReview" label="New review" size="large" imageMso="CreateReport" onAction="QxlPress"
            supertip="Builds the annual review from the selected lives, or from a file."/>
          <menu id="qxlTemplates" label="Templates" size="large" imageMso="FileNew"
            supertip="Opens a worked example as a new workbook."><!-- templates --></menu>
          <button id="qxlCheck" label="Check data" size="large" imageMso="DataValidation" onAction="QxlPress"
            supertip="Lists the problems of the selected lives on a new sheet."/>
        </group>
        <group id="qxlWorkbooks" label="Workbooks">
          <button id="qxlRecompute" label="Recompute" size="large" imageMso="RefreshAll" onAction="QxlPress"
            supertip="Reads linked files again, recalculates, and lists the figures that moved."/>
          <button id="qxlRecomputeFolder" label="Recompute folder" size="large" imageMso="FileOpen" onAction="QxlPress"
            supertip="Recomputes every workbook in a folder, keeps backups, and gives one summary."/>
          <button id="qxlFreeze" label="Freeze" size="large" imageMso="PasteValues" onAction="QxlPress"
            supertip="Saves a copy with values in place of qxl's formulas, for readers without the add-in."/>
          <button id="qxlCancel" label="Cancel" size="large" imageMso="CancelRequest" onAction="QxlCancel"
            supertip="Stops the work shown in the status bar."/>
        </group>
        <group id="qxlSupport" label="Support">
          <button id="qxlExplain" label="Explain" size="large" imageMso="Info" onAction="QxlPress"
            supertip="Gives the active cell's failure, with its cause and cure, or its notes."/>
          <button id="qxlHelp" label="Help" size="large" imageMso="Help" onAction="QxlPress"
            supertip="Opens the reference of all formulas."/>
          <button id="qxlDiagnose" label="Diagnose" size="large" imageMso="ErrorChecking" onAction="QxlPress"
            supertip="Checks the installation, and names each fault and its cure."/>
        </group>
      </tab>
    </tabs>
  </ribbon>
</customUI>
