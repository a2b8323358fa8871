' Our formulas in a workbook that points at another copy of the add-in, or that another program wrote.
' It runs for every workbook that opens, so it does not start Python, and changes nothing else.
Option Explicit

Private Const OUR_NAMES As String = "{{NAMES}}"

Private state As QxlState
Private failures As Long

' Gives the number of formulas and links that could not be mended, as on a protected sheet.
Public Function Mend(ByVal book As Workbook) As Long
    Dim sheet As Worksheet, linked As Boolean, wasSaved As Boolean
    Set state = New QxlState
    failures = 0
    ' What cannot be read is passed over in silence, since most workbooks have nothing to do with qxl.
    On Error Resume Next
    wasSaved = book.Saved
    linked = Relink(book)
    If Not linked Then MendNames book
    For Each sheet In book.Worksheets
        MendSheet sheet, linked
    Next sheet
    state.PutBack
    If wasSaved And Not book.Saved Then book.Saved = True
    Mend = failures
End Function

Public Function IsAddinLink(ByVal link As String) As Boolean
    IsAddinLink = LCase$("\" & Replace(link, "/", "\")) Like "*\qxl.xlam"
End Function

' Whether the workbook has a link to the add-in, as it has once Excel has recognised one of our formulas.
Private Function Relink(ByVal book As Workbook) As Boolean
    Dim links As Variant, link As Variant
    links = book.LinkSources(xlExcelLinks)
    If Not IsArray(links) Then Exit Function
    For Each link In links
        If IsAddinLink(link) Then
            Relink = True
            If LCase$(link) <> LCase$(ThisWorkbook.FullName) And LCase$(link) <> LCase$(ThisWorkbook.Name) Then
                PointHere book, link
            End If
        End If
    Next link
End Function

Private Sub PointHere(ByVal book As Workbook, ByVal link As String)
    On Error GoTo failed
    state.HoldCalculation
    book.ChangeLink link, ThisWorkbook.FullName, xlLinkTypeExcelLinks
    Exit Sub
failed:
    failures = failures + 1
End Sub

Private Sub MendNames(ByVal book As Workbook)
    Dim defined As Object
    For Each defined In book.Names
        If OurNameIn(defined.RefersTo) <> "" Then
            state.HoldCalculation
            defined.RefersTo = defined.RefersTo
        End If
    Next defined
End Sub

' With a link, only #NAME? needs mending. With none, all do: IFERROR or a stored result can hide the error.
Private Sub MendSheet(ByVal sheet As Worksheet, ByVal linked As Boolean)
    Dim found As Range, area As Range, texts As Variant, previous As String, ours As String, r As Long, c As Long
    Set found = FormulaCells(sheet, linked)
    If found Is Nothing Then Exit Sub
    For Each area In found.Areas
        If area.CountLarge = 1 Then
            ReDim texts(1 To 1, 1 To 1)
            texts(1, 1) = area.FormulaR1C1
        Else
            texts = area.FormulaR1C1
        End If
        For c = 1 To UBound(texts, 2)
            For r = 1 To UBound(texts, 1)
                If CStr(texts(r, c)) <> previous Then
                    previous = CStr(texts(r, c))
                    ours = OurNameIn(previous)
                End If
                If ours <> "" Then
                    If Not linked Or Grid.Shows(area.Cells(r, c), xlErrName) Then EnterAgain area.Cells(r, c), ours
                End If
            Next r
        Next c
    Next area
End Sub

' SpecialCells fails where it finds nothing, and on a protected sheet.
Private Function FormulaCells(ByVal sheet As Worksheet, ByVal errorsOnly As Boolean) As Range
    On Error GoTo none
    If sheet.ProtectContents Then
        If IsNull(sheet.UsedRange.HasFormula) Or sheet.UsedRange.HasFormula Then Set FormulaCells = sheet.UsedRange
    ElseIf errorsOnly Then
        Set FormulaCells = sheet.UsedRange.SpecialCells(xlCellTypeFormulas, xlErrors)
    Else
        Set FormulaCells = sheet.UsedRange.SpecialCells(xlCellTypeFormulas)
    End If
none:
End Function

Private Sub EnterAgain(ByVal cell As Object, ByVal ourName As String)
    On Error GoTo failed
    If Not cell.HasFormula Then Exit Sub
    If cell.Worksheet.ProtectContents Then GoTo failed
    state.HoldCalculation
    If cell.HasArray Then
        If cell.Address <> cell.CurrentArray.Cells(1, 1).Address Then Exit Sub
        ' FormulaArray takes 255 characters at most. Replace enters a formula of any length.
        If Not Assigned(cell.CurrentArray) Then cell.CurrentArray.Replace ourName, ourName, xlPart, xlByRows, True
    ElseIf HasFormula2(cell) Then
        cell.Formula2 = cell.Formula2
    Else
        cell.Formula = cell.Formula
    End If
    Exit Sub
failed:
    failures = failures + 1
End Sub

Private Function Assigned(ByVal block As Range) As Boolean
    On Error GoTo tooLong
    block.FormulaArray = block.Cells(1, 1).FormulaArray
    Assigned = True
tooLong:
End Function

Private Function HasFormula2(ByVal cell As Object) As Boolean
    On Error GoTo olderExcel
    HasFormula2 = cell.Formula2 <> ""
olderExcel:
End Function

' The first of our formulas that this text calls, outside quotes.
Private Function OurNameIn(ByVal text As String) As String
    Dim parts As Variant, part As String, word As String, i As Long, opens As Long, starts As Long
    If Not text Like "=*(*" Then Exit Function
    parts = Split(UCase$(text), """")
    For i = 0 To UBound(parts) Step 2
        part = " " & parts(i)
        opens = InStr(part, "(")
        Do While opens > 0
            starts = opens
            Do While Mid$(part, starts - 1, 1) Like "[A-Z0-9_.]"
                starts = starts - 1
            Loop
            word = Mid$(part, starts, opens - starts)
            If InStr(OUR_NAMES, "|" & word & "|") > 0 And Mid$(part, starts - 1, 1) <> "!" Then
                OurNameIn = word
                Exit Function
            End If
            opens = InStr(opens + 1, part, "(")
        Loop
    Next i
End Function
