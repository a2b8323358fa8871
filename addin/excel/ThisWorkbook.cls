' What happens when the add-in loads, and when a workbook opens.
Option Explicit

Private WithEvents App As Application
Private described As Boolean

Private Sub Workbook_Open()
    Dim book As Workbook
    Set App = Application
    For Each book In Application.Workbooks
        QxlMend book
    Next book
    Describe
End Sub

Private Sub App_WorkbookOpen(ByVal Wb As Workbook)
    If Not Wb Is ThisWorkbook Then QxlMend Wb
End Sub

Private Sub App_WorkbookActivate(ByVal Wb As Workbook)
    Describe
End Sub

Private Sub App_AfterCalculate()
    Grid.CalculationNumber = (Grid.CalculationNumber + 1) Mod 1000000000
End Sub

' MacroOptions needs a visible workbook, and in some versions of Excel the add-in's own to be visible.
Private Sub Describe()
    Dim state As New QxlState, active As Workbook
    If described Or Application.ActiveWorkbook Is Nothing Then Exit Sub
    described = True
    On Error Resume Next
    DescribeFormulas
    If Err.Number <> 0 Then
        Set active = Application.ActiveWorkbook
        state.Quieten
        ThisWorkbook.IsAddin = False
        DescribeFormulas
        ThisWorkbook.IsAddin = True
        active.Activate
        state.PutBack
    End If
    ThisWorkbook.Saved = True
End Sub
