' From a cell to Python and back. The functions that cells call are written by wrappers.py, and all come here.
Option Explicit

Private Declare PtrSafe Function GetActiveWindow Lib "user32" () As LongPtr
Private Declare PtrSafe Function FindWindowA Lib "user32" (ByVal className As String, ByVal title As String) As LongPtr

Private Const MOST_CELLS_IN_WIZARD As Double = 20000

Public Function Answer(ByVal formulaName As String, ByVal isTable As Boolean, given As Variant) As Variant
    Dim sent() As Variant, places() As Variant
    Dim caller As Range, area As Range, i As Long, asksWhy As Boolean
    On Error GoTo failed
    asksWhy = formulaName = "QXL_WHY"
    If TypeName(Application.Caller) = "Range" Then Set caller = Application.Caller
    ReDim sent(0 To UBound(given) + 1)
    ReDim places(0 To UBound(given) + 1)
    places(0) = Grid.SiteOf(caller)
    For i = 0 To UBound(given)
        If TypeName(given(i)) = "Range" Then
            Set area = given(i)
            If area.CountLarge > MOST_CELLS_IN_WIZARD Then
                If InWizard(caller) Then
                    Answer = CVErr(xlErrNA)
                    Exit Function
                End If
            End If
            sent(i + 1) = Grid.ValuesOf(area)
            places(i + 1) = Grid.OriginOf(area, asksWhy)
        Else
            If asksWhy Then Application.Volatile
            sent(i + 1) = given(i)
        End If
    Next i
    sent(0) = places
    Answer = Grid.FromReply(Server.Ask("udfs", formulaName, sent))
    Exit Function
failed:
    Answer = Failure(Left$(Err.Description, 255), isTable, asksWhy)
End Function

Private Function Failure(ByVal reason As String, ByVal isTable As Boolean, ByVal asksWhy As Boolean) As Variant
    Dim block(1 To 2, 1 To 1) As Variant
    If asksWhy Then
        Failure = reason
    ElseIf isTable Then
        block(1, 1) = CVErr(xlErrValue)
        block(2, 1) = reason
        Failure = block
    Else
        Failure = CVErr(xlErrValue)
    End If
End Function

' The function wizard calls at each key press. Disabled menus alone do not prove it is open: they are also
' disabled while a workbook opens. So the caller must be the active cell, and a dialog the active window.
Private Function InWizard(ByVal caller As Range) As Boolean
    On Error GoTo unknown
    If caller.Cells(1, 1).Address(External:=True) <> Application.ActiveCell.Address(External:=True) Then Exit Function
    If Application.CommandBars("Standard").Controls(1).Enabled Then Exit Function
    If GetActiveWindow() <> 0 Then InWizard = GetActiveWindow() = FindWindowA("bosa_sdm_XL9", vbNullString)
unknown:
End Function
