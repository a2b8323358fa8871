' What the other modules share, and what the ribbon calls.
' Any workbook's cell can call a function of a standard module, so all the work is in classes.
Option Explicit
Option Private Module

Public Const USER_INTERRUPT As Long = 18
Public Const QXL_FAILURE As Long = vbObjectError + 513

Public Server As New QxlServer
Public Bridge As New QxlBridge
Public Grid As New QxlCells
Public Mending As New QxlMending
Public Work As New QxlWork

Public Sub QxlPress(control As IRibbonControl)
    Dim buttons As New QxlButtons
    buttons.Press control.ID, ""
End Sub

Public Sub QxlTemplate(control As IRibbonControl)
    Dim buttons As New QxlButtons
    buttons.Press "qxlTemplate", control.Tag
End Sub

Public Sub QxlCancel(control As IRibbonControl)
    Work.Cancel
End Sub

' For a workbook that has just opened. qxl recompute runs it too.
Public Sub QxlMend(ByVal book As Workbook)
    If Mending.Mend(book) > 0 And Application.Visible Then
        MsgBox "Some qxl formulas in " & book.Name & " could not be linked to the add-in, and may show #NAME?. " & _
            "Unprotect their sheets, then click Recompute on the qxl tab.", vbExclamation, "qxl"
    End If
End Sub
