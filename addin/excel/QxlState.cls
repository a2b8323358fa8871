' Excel's settings as they were, to be put back however the work ends.
Option Explicit

Private held As Boolean
Private hadWorkbook As Boolean
Private oldCalculation As Long
Private oldCalculateBeforeSave As Boolean
Private oldAlerts As Boolean
Private oldScreen As Boolean
Private oldEvents As Boolean

' The calculation mode can be neither read nor set while no workbook is open.
Public Sub Quieten()
    If Not held Then
        hadWorkbook = Not Application.ActiveWorkbook Is Nothing
        If hadWorkbook Then
            oldCalculation = Application.Calculation
            oldCalculateBeforeSave = Application.CalculateBeforeSave
        End If
        oldAlerts = Application.DisplayAlerts
        oldScreen = Application.ScreenUpdating
        oldEvents = Application.EnableEvents
        held = True
    End If
    Application.DisplayAlerts = False
    Application.ScreenUpdating = False
    Application.EnableEvents = False
End Sub

Public Sub HoldCalculation()
    Quieten
    If hadWorkbook Then Application.Calculation = xlCalculationManual
End Sub

' So that saving a copy neither recalculates the workbook nor runs its macros.
Public Sub HoldSaving()
    Quieten
    Application.CalculateBeforeSave = False
End Sub

Public Sub PutBack()
    If Not held Then Exit Sub
    On Error Resume Next
    Application.EnableEvents = oldEvents
    Application.ScreenUpdating = oldScreen
    Application.DisplayAlerts = oldAlerts
    If hadWorkbook Then
        Application.CalculateBeforeSave = oldCalculateBeforeSave
        If Application.Calculation <> oldCalculation Then Application.Calculation = oldCalculation
    End If
    held = False
End Sub
