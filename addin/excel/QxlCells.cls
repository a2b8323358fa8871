' Reading and writing cells. SiteOf and OriginOf give what sites.py reads, in the same order.
Option Explicit

Private Const MANY_ROWS As Long = 65535
Private Const MANY_COLUMNS As Long = 1000

' Counts Excel's calculations, so that a cell's notes from one are not mixed with those of the next.
Public CalculationNumber As Long

Public Function SiteOf(ByVal block As Range) As Variant
    Dim book As Workbook, height As Long, breadth As Long
    If block Is Nothing Then
        If Application.ActiveWorkbook Is Nothing Then
            SiteOf = Array("", "", False)
        Else
            SiteOf = Array("", "", Application.ActiveWorkbook.Date1904)
        End If
        Exit Function
    End If
    Set book = block.Worksheet.Parent
    height = 1
    breadth = 1
    If block.CountLarge > 1 Then
        If SpillParentOf(block.Cells(1, 1)) Is Nothing Then
            height = block.Rows.Count
            breadth = block.Columns.Count
        End If
    End If
    SiteOf = Array(book.FullName, book.Path, book.Date1904, block.Worksheet.Name, block.Row, block.Column, _
        FormulaOf(block.Cells(1, 1)), height, breadth, CalculationNumber)
End Function

Public Function OriginOf(ByVal area As Range, ByVal withCorner As Boolean) As Variant
    Dim corner As Variant
    If withCorner Or Shows(area.Cells(1, 1), xlErrValue) Then corner = SiteOf(BlockOf(area.Cells(1, 1)))
    OriginOf = Array(area.Row, area.Areas.Count, area.Worksheet.Parent.Date1904, HeaderOf(area), corner)
End Function

Public Function ValuesOf(ByVal area As Range) As Variant
    ValuesOf = Trimmed(area.Areas(1)).Value2
End Function

Public Function Shows(ByVal cell As Range, ByVal errorNumber As Long) As Boolean
    If IsError(cell.Value2) Then Shows = CStr(cell.Value2) = CStr(CVErr(errorNumber))
End Function

' The fixed block that a cell is in, or the cell whose formula spills into it, or else the cell itself.
Public Function BlockOf(ByVal cell As Range) As Range
    Dim block As Range
    Set block = SpillParentOf(cell)
    If block Is Nothing Then
        If cell.HasArray Then Set block = ArrayOf(cell) Else Set block = cell
    End If
    Set BlockOf = block
End Function

' Inside a worksheet function, CurrentArray gives the cell alone. So the edges are found by the formula.
Private Function ArrayOf(ByVal cell As Range) As Range
    Dim first As Range
    Set first = cell.CurrentArray
    If first.CountLarge = 1 Then
        Do While first.Row > 1
            If Not SameArray(first.Offset(-1, 0), cell) Then Exit Do
            Set first = first.Offset(-1, 0)
        Loop
        Do While first.Column > 1
            If Not SameArray(first.Offset(0, -1), cell) Then Exit Do
            Set first = first.Offset(0, -1)
        Loop
    End If
    Set ArrayOf = first
End Function

Private Function SameArray(ByVal one As Range, ByVal other As Range) As Boolean
    If one.HasArray Then SameArray = FormulaOf(one) = FormulaOf(other)
End Function

' As Object, since Excel 2019 and earlier have no spilling and would not compile it.
Private Function SpillParentOf(ByVal cell As Object) As Range
    On Error GoTo noSpilling
    If cell.HasSpill Then Set SpillParentOf = cell.SpillParent
noSpilling:
End Function

' Empty only where a protected sheet hides the formula.
Private Function FormulaOf(ByVal cell As Range) As String
    On Error GoTo hidden
    If cell.HasFormula Then FormulaOf = cell.Formula Else FormulaOf = "no formula"
hidden:
End Function

' A:F ends with the used range. A range of ordinary size keeps its shape, blanks and all.
Private Function Trimmed(ByVal area As Range) As Range
    Dim used As Range, height As Long, breadth As Long
    height = area.Rows.Count
    breadth = area.Columns.Count
    If height > MANY_ROWS Or breadth > MANY_COLUMNS Then
        Set used = area.Worksheet.UsedRange
        If height > MANY_ROWS Then height = Within(used.Row + used.Rows.Count - area.Row, height)
        breadth = Within(used.Column + used.Columns.Count - area.Column, breadth)
    End If
    Set Trimmed = area.Resize(height, breadth)
End Function

Private Function Within(ByVal wanted As Long, ByVal most As Long) As Long
    Within = wanted
    If wanted > most Then Within = most
    If wanted < 1 Then Within = 1
End Function

' The names of the columns, if the range is all the rows of two or more columns of a Table.
Private Function HeaderOf(ByVal area As Range) As Variant
    Dim list As ListObject, body As Range, header() As Variant, skipped As Long, i As Long
    If area.Columns.Count = 1 Then Exit Function
    Set list = area.Cells(1, 1).ListObject
    If list Is Nothing Then Exit Function
    Set body = list.DataBodyRange
    If body Is Nothing Then Exit Function
    skipped = area.Column - body.Column
    If area.Row <> body.Row Or area.Rows.Count <> body.Rows.Count Then Exit Function
    If skipped + area.Columns.Count > body.Columns.Count Then Exit Function
    ReDim header(0 To area.Columns.Count - 1)
    For i = 0 To UBound(header)
        header(i) = list.ListColumns(skipped + i + 1).Name
    Next i
    HeaderOf = header
End Function

' A reply has its status in row 0. Its numbers are Doubles, and a Long stands for the error of that number.
Public Function FromReply(reply As Variant) As Variant
    Dim block() As Variant, r As Long, c As Long
    ReDim block(1 To UBound(reply, 1), 1 To UBound(reply, 2) + 1)
    For c = 0 To UBound(reply, 2)
        For r = 1 To UBound(reply, 1)
            If VarType(reply(r, c)) = vbLong Then
                block(r, c + 1) = CVErr(reply(r, c))
            Else
                block(r, c + 1) = reply(r, c)
            End If
        Next r
    Next c
    If UBound(block, 1) = 1 And UBound(block, 2) = 1 Then FromReply = block(1, 1) Else FromReply = block
End Function

Public Sub Fill(ByVal sheet As Worksheet, reply As Variant)
    With sheet.Range("A1").Resize(UBound(reply, 1), UBound(reply, 2) + 1)
        .Value2 = FromReply(reply)
        .Rows(1).Font.Bold = True
        .EntireColumn.AutoFit
    End With
End Sub
