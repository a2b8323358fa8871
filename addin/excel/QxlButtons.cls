' The ribbon's buttons: each asks the user, hands the work to Python, and shows what comes back.
Option Explicit

Private Const DATA_FILES As String = "Data (*.csv;*.txt;*.xls*;*.parquet),*.csv;*.txt;*.xls*;*.parquet,All files (*.*),*.*"
Private Const LONGEST_MESSAGE As Long = 1000

Private state As QxlState

Public Sub Press(ByVal button As String, ByVal tag As String)
    Dim message As String, icon As Long
    If Work.Busy Then
        MsgBox "qxl is still working. Wait for it, or click Cancel.", vbInformation, "qxl"
        Exit Sub
    End If
    Set state = New QxlState
    icon = vbInformation
    On Error GoTo failed
    Application.EnableCancelKey = xlErrorHandler
    Work.Begin
    Select Case button
        Case "qxlReview": NewReview
        Case "qxlTemplate": OpenCopy Work.Text("template", Array(tag))
        Case "qxlCheck": CheckData
        Case "qxlRecompute": message = Recompute()
        Case "qxlRecomputeFolder": message = RecomputeFolder()
        Case "qxlFreeze": message = Freeze()
        Case "qxlExplain": message = Explain()
        Case "qxlHelp": ThisWorkbook.FollowHyperlink Work.Text("reference", Array())
        Case "qxlDiagnose": message = Work.Text("diagnose", Array())
    End Select
finish:
    On Error Resume Next
    Application.EnableCancelKey = xlDisabled
    state.PutBack
    Work.Finish
    Application.EnableCancelKey = xlInterrupt
    If message <> "" Then Tell message, icon
    Exit Sub
failed:
    message = IIf(Err.Number = USER_INTERRUPT, "Cancelled.", Err.Description)
    icon = vbExclamation
    Resume finish
End Sub

Private Sub NewReview()
    Dim area As Range, data As Variant, site As Variant, origin As Variant, answer As Long
    Dim original As String, options As String, target As String
    Set area = SelectedTable()
    answer = vbNo
    If Not area Is Nothing Then
        answer = MsgBox("Review the lives in " & area.Address(False, False) & "? To choose a file instead, click No.", _
            vbYesNoCancel + vbQuestion, "qxl")
    End If
    If answer = vbCancel Then Exit Sub
    If answer = vbYes Then
        data = Grid.ValuesOf(area)
        origin = Grid.OriginOf(area, False)
        site = Grid.SiteOf(area)
        original = area.Worksheet.Parent.Name
    Else
        site = Array("", "", False)
        data = Application.GetOpenFilename(DATA_FILES, 1, "The lives to review")
        If VarType(data) = vbBoolean Then Exit Sub
        original = data
    End If
    options = InputBox("Give any options, as in table=TGH05/TGF05; rate=1.5%; language=fr" & vbLf & vbLf & _
        "Or leave this empty: the review's Settings sheet can change the table and the rate.", "qxl")
    target = ChosenTarget("review.xlsx", original)
    If target = "" Then Exit Sub
    WithOptions "review", Array(site, origin, data, target), options
    Application.Workbooks.Open target
End Sub

Private Sub CheckData()
    Dim area As Range, reply As Variant
    Set area = SelectedTable()
    If area Is Nothing Then Err.Raise QXL_FAILURE, "qxl", "Select the lives, with their header."
    reply = WithOptions("check_data", Array(Grid.SiteOf(area), Grid.OriginOf(area, False), Grid.ValuesOf(area)), "")
    If area.Worksheet.Parent.ProtectStructure Then
        Grid.Fill Application.Workbooks.Add(xlWBATWorksheet).Worksheets(1), reply
    Else
        Grid.Fill area.Worksheet.Parent.Worksheets.Add(After:=area.Worksheet), reply
    End If
End Sub

' What moved is read from a copy saved before and a copy saved after.
Private Function Recompute() As String
    Dim book As Workbook, before As String, after As String, remarks As String
    Set book = ActiveBook()
    state.HoldCalculation
    before = SavedCopy(book)
    Work.Say "Recalculating " & book.Name & ". To stop, press Esc."
    Work.Result "forget", Array()
    If Mending.Mend(book) > 0 Then remarks = "Some qxl formulas could not be linked to the add-in. "
    remarks = remarks & UpdateLinks(book)
    Application.CalculateFull
    If Application.CalculationState <> xlDone Then remarks = remarks & "Excel has not finished calculating: press F9. "
    after = SavedCopy(book)
    state.PutBack
    Recompute = Summary(Work.Result("compare_copies", Array(book.FullName, before, after, remarks)))
End Function

Private Function UpdateLinks(ByVal book As Workbook) As String
    Dim links As Variant, link As Variant
    links = book.LinkSources(xlExcelLinks)
    If Not IsArray(links) Then Exit Function
    On Error GoTo unread
    For Each link In links
        If Not Mending.IsAddinLink(link) And Not IsOpen(link) Then book.UpdateLink link, xlLinkTypeExcelLinks
    Next link
    Exit Function
unread:
    If Err.Number = USER_INTERRUPT Then Err.Raise USER_INTERRUPT
    UpdateLinks = UpdateLinks & link & " could not be read, so the figures from it are the old ones. "
    Resume Next
End Function

Private Function IsOpen(ByVal link As String) As Boolean
    Dim book As Workbook
    For Each book In Application.Workbooks
        If LCase$(link) = LCase$(book.FullName) Or LCase$(link) = LCase$(book.Name) Then IsOpen = True
    Next book
End Function

Private Function RecomputeFolder() As String
    Dim folder As String
    With Application.FileDialog(msoFileDialogFolderPicker)
        .Title = "The folder of workbooks to recompute"
        If .Show = 0 Then Exit Function
        folder = .SelectedItems(1)
    End With
    If MsgBox(Work.Text("folder_question", Array(folder)), vbOKCancel + vbQuestion, "qxl") <> vbOK Then Exit Function
    RecomputeFolder = Summary(Work.Result("recompute_folder", Array(folder)))
End Function

' The reply is a sentence, and below it the workbook that lists what moved, if anything did.
Private Function Summary(reply As Variant) As String
    If reply(2, 0) <> "" Then OpenCopy reply(2, 0)
    Summary = reply(1, 0)
End Function

Private Function Freeze() As String
    Dim book As Workbook, target As String, source As String
    Set book = ActiveBook()
    If Application.CalculationState <> xlDone Then
        If MsgBox("Some cells have not been calculated since their inputs changed. Freeze them as they are?", _
            vbYesNo + vbDefaultButton2 + vbExclamation, "qxl") <> vbYes Then Exit Function
    End If
    target = ChosenTarget(Work.Text("frozen_name", Array(book.Name)), book.Name)
    If target = "" Then Exit Function
    source = SavedCopy(book)
    state.PutBack
    Freeze = Work.Text("freeze", Array(source, target))
End Function

' A cell that Python has no record of, as just after opening, is calculated first.
Private Function Explain() As String
    Dim block As Range, reply As Variant
    If TypeName(Application.Selection) <> "Range" Then Err.Raise QXL_FAILURE, "qxl", "Select the cell to explain."
    Set block = Grid.BlockOf(Application.ActiveCell)
    reply = Work.Result("explain", Array(Grid.SiteOf(block)))
    If reply(2, 0) Then
        block.Dirty
        block.Calculate
        reply = Work.Result("explain", Array(Grid.SiteOf(block)))
    End If
    Explain = reply(1, 0)
End Function

Private Function ActiveBook() As Workbook
    If Application.ActiveWorkbook Is Nothing Then Err.Raise QXL_FAILURE, "qxl", "Open a workbook, and enable editing in it."
    Set ActiveBook = Application.ActiveWorkbook
End Function

' The selection, or the Table or block of cells around it if it is one cell. CurrentRegion fails on a
' protected sheet.
Private Function SelectedTable() As Range
    Dim area As Range
    If TypeName(Application.Selection) <> "Range" Then Exit Function
    Set area = Application.Selection
    If area.CountLarge = 1 Then
        If Not area.ListObject Is Nothing Then
            Set area = area.ListObject.DataBodyRange
        ElseIf Not area.Worksheet.ProtectContents Then
            Set area = area.CurrentRegion
        End If
    End If
    If area Is Nothing Then Exit Function
    If area.CountLarge > 1 Then Set SelectedTable = area
End Function

' A failure often names the option that cures it, so the user can type that and try again.
Private Function WithOptions(ByVal job As String, given As Variant, ByVal options As String) As Variant
    Dim reply As Variant
    Do
        reply = Work.Attempt(job, Array(given, options))
        If reply(0, 0) <> "failed" Then Exit Do
        options = InputBox(reply(1, 0) & vbLf & vbLf & "To try again, give options, as in dates=dmy; invalid=drop", _
            "qxl", options)
        If options = "" Then Err.Raise USER_INTERRUPT
    Loop
    WithOptions = Work.Accepted(reply)
End Function

' Empty if the user gives up. Python refuses a target with the name of the original.
Private Function ChosenTarget(ByVal suggested As String, ByVal original As String) As String
    Dim chosen As Variant, extension As String, reply As Variant
    extension = Mid$(suggested, InStrRev(suggested, "."))
    chosen = Application.GetSaveAsFilename(suggested, "Excel workbook (*" & extension & "),*" & extension)
    If VarType(chosen) = vbBoolean Then Exit Function
    reply = Work.Result("target", Array(chosen, extension, original))
    If reply(2, 0) Then
        If MsgBox(reply(1, 0) & " exists. Replace it?", vbYesNo + vbDefaultButton2 + vbQuestion, "qxl") <> vbYes Then Exit Function
    End If
    ChosenTarget = reply(1, 0)
End Function

Private Function SavedCopy(ByVal book As Workbook) As String
    Dim path As String
    path = Work.Text("scratch_file", Array(book.Name))
    Work.Say "Reading " & book.Name & "."
    state.HoldSaving
    book.SaveCopyAs path
    SavedCopy = path
End Function

' As a new workbook with no file, which the user saves where they like.
Private Sub OpenCopy(ByVal path As String)
    QxlMend Application.Workbooks.Add(path)
End Sub

' A message box cuts a long text short, so that goes in a new workbook.
Private Sub Tell(ByVal message As String, ByVal icon As Long)
    If Len(message) <= LONGEST_MESSAGE Then
        MsgBox message, icon, "qxl"
    Else
        With Application.Workbooks.Add(xlWBATWorksheet).Worksheets(1).Range("A1")
            .ColumnWidth = 160
            .WrapText = True
            .Value2 = "'" & Left$(message, 32000)
        End With
    End If
End Sub
