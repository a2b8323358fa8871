' The one connection to Python, through xlwings' DLL. Nothing in it depends on any workbook.
Option Explicit

#If Win64 Then
    Private Const DLL_NAME As String = "{{DLL64}}"
    Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "{{DLL64}}" (ByRef result As Variant, ByVal commandLine As String, ByVal mode As Long) As Long
#Else
    Private Const DLL_NAME As String = "{{DLL32}}"
    Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "{{DLL32}}" (ByRef result As Variant, ByVal commandLine As String, ByVal mode As Long) As Long
#End If
Private Declare PtrSafe Function LoadLibraryW Lib "kernel32" (ByVal fileName As LongPtr) As LongPtr

Private Const START_PYTHON As Long = 1
Private Const END_PYTHON As Long = -1
Private Const PAUSE_SECONDS As Double = 10

Private python As Object
Private startFailure As String
Private startFailedAt As Double

' Runs a function of qxl.hosts.excel. If Python has died, it is started again and asked once more.
Public Function Ask(ByVal moduleName As String, ByVal functionName As String, sent As Variant) As Variant
    Dim attempts As Long
again:
    attempts = attempts + 1
    If python Is Nothing Then Connect
    On Error GoTo lost
    Ask = python.CallUDF("qxl.hosts.excel." & moduleName, functionName, sent)
    Exit Function
lost:
    Dim number As Long, cause As String
    number = Err.Number
    cause = Err.Description
    Resume recover
recover:
    On Error GoTo 0
    If number = USER_INTERRUPT Then Err.Raise USER_INTERRUPT
    If Not IsAlive() Then
        Disconnect
        If attempts = 1 Then GoTo again
    End If
    Err.Raise QXL_FAILURE, "qxl", "Python gave no answer (" & Left$(cause, 150) & "). Click Diagnose on the qxl tab."
End Function

Public Sub AllowStart()
    startFailure = ""
End Sub

Private Function Interpreter() As String
    Dim path As String
    path = "{{INTERPRETER}}"
    If path = "" Then path = Environ$("LOCALAPPDATA") & "\qxl\environment\Scripts\python.exe"
    Interpreter = path
End Function

' With -I, Python reads nothing from the current folder or from the PYTHON variables. The DLL fills in CLSID.
Private Function StartCommand() As String
    StartCommand = """" & Interpreter() & """ -I -m qxl.hosts.excel.server $(CLSID)"
End Function

' After a start that failed there is a pause, or each of a thousand cells would wait for its own.
Private Sub Connect()
    If startFailure = "" Or Abs(Timer - startFailedAt) > PAUSE_SECONDS Then
        startFailure = Start()
        startFailedAt = Timer
    End If
    If startFailure <> "" Then Err.Raise QXL_FAILURE, "qxl", startFailure
End Sub

' Gives the reason if it fails. The DLL is beside the interpreter, or a folder up in a virtual environment.
Private Function Start() As String
    Dim folder As String, result As Variant
    folder = Left$(Interpreter(), InStrRev(Interpreter(), "\"))
    If Not Loads(folder & DLL_NAME) Then
        If Not Loads(Left$(folder, InStrRev(folder, "\", Len(folder) - 1)) & DLL_NAME) Then
            Start = "qxl cannot load " & DLL_NAME & ". Close Excel and run Install qxl again. It looked near " & folder
            Exit Function
        End If
    End If
    If XLPyDLLActivateAuto(result, StartCommand(), START_PYTHON) = 0 Then
        Set python = result
    Else
        Start = "Python did not start. Close Excel and run Install qxl again. " & result
    End If
End Function

Private Function Loads(ByVal path As String) As Boolean
    Loads = LoadLibraryW(StrPtr(path)) <> 0
End Function

Private Function IsAlive() As Boolean
    On Error GoTo dead
    IsAlive = python.Str("alive") = "alive"
dead:
End Function

Private Sub Disconnect()
    Dim unused As Variant
    Set python = Nothing
    XLPyDLLActivateAuto unused, StartCommand(), END_PYTHON
End Sub
