' Written by the qxl extension each time LibreOffice starts. Changes made here are lost.
'
' A bare name in an xlsx resolves only to a Basic function of the Standard library, hence this module.
' With VBASupport a range arrives as itself and not as a copy of its values: a whole column costs nothing,
' and an error in it does not stop the call.
Option VBASupport 1
Option Explicit

' A range's formulas are worked out from here, since a long chain of them would overflow Python's stack.
Private Sub QxlWorkOut(area)
    Dim used
    used = area.Spreadsheet.createCursor()
    used.gotoEndOfUsedArea(False)
    ' Past the last column in use, Calc 7.4 would work out that column instead, and find a circle.
    If area.RangeAddress.StartColumn <= used.RangeAddress.EndColumn Then area.queryFormulaCells(4)
End Sub

Private Function QxlCall(formula, given)
    Dim arguments(), answer, cells(), row, i As Long, j As Long
    On Error GoTo Failed
    If UBound(given) >= 0 Then ReDim arguments(UBound(given))
    For i = 0 To UBound(given)
        If IsObject(given(i)) And Not IsArray(given(i)) Then
            arguments(i) = given(i).CellRange
            QxlWorkOut arguments(i)
        Else
            arguments(i) = given(i)
        End If
    Next
    answer = CreateUnoService("org.qxl.Calc").callFunction(formula, arguments)
    If UBound(answer) = 0 And UBound(answer(0)) = 0 Then
        row = answer(0)
        QxlCall = row(0)
        Exit Function
    End If
    ReDim cells(UBound(answer), UBound(answer(0)))
    For i = 0 To UBound(answer)
        row = answer(i)
        For j = 0 To UBound(row)
            cells(i, j) = row(j)
        Next
    Next
    QxlCall = cells
    Exit Function
Failed:
    ' Calc shows an array of three dimensions as #VALUE!. Left to itself, a fault would show as a blank.
    Dim failure(0, 0, 0)
    QxlCall = failure
End Function
